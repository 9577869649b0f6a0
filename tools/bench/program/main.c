/* Runs one scene on the driver that the loader finds, and prints what it measured as JSON Lines.
 *
 * A frame is recording, submitting and waiting for the fence. Times are in seconds. "finished" is a reading of
 * CLOCK_MONOTONIC, so that whoever started the process can tell how long its first frame took to arrive. */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "options.h"

static const Scene *const scenes[] = {
    &overdraw_scene, &textures_scene,   &lit_scene,    &lit_msaa_scene,    &raymarch_scene, &triangles_scene,
    &draws_scene,    &nbody_scene,      &matmul_scene, &upload_scene,      &widgets_scene,  &passes_scene,
    &submits_scene,  &dispatches_scene, &copies_scene, &descriptors_scene,
};

static const Scene *find_scene(const char *name) {
    for (uint32_t i = 0; i < COUNT(scenes); i++)
        if (strcmp(scenes[i]->name, name) == 0) return scenes[i];
    die("unknown scene %s", name);
}

static double seconds(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* Not getrusage: its peak survives exec, so it would count the parent's memory. */
static long peak_memory(void) {
    FILE *status = fopen("/proc/self/status", "r");
    if (!status) die("cannot read /proc/self/status");
    char line[256];
    long kibibytes = 0;
    while (fgets(line, sizeof line, status) && sscanf(line, "VmHWM: %ld", &kibibytes) != 1) continue;
    fclose(status);
    return kibibytes * 1024;
}

static void time_frames(Context *context, const Scene *scene) {
    for (uint32_t frame = 0; frame < context->options.frames; frame++) {
        double started = seconds(CLOCK_MONOTONIC), cpu_started = seconds(CLOCK_PROCESS_CPUTIME_ID);
        if (scene) {
            begin_commands(context);
            scene->record(context, frame);
            submit_and_wait(context);
        } else {
            spin(context->options.scale);
        }
        double finished = seconds(CLOCK_MONOTONIC), cpu = seconds(CLOCK_PROCESS_CPUTIME_ID) - cpu_started;
        printf("{\"wall\": %.6f, \"cpu\": %.6f, \"finished\": %.6f}\n", finished - started, cpu, finished);
    }
}

static void write_output(const char *path, Output output) {
    FILE *file = fopen(path, "wb");
    size_t texels = (size_t)output.width * output.height;
    if (!file || fwrite(output.data, output.texel_size, texels, file) != texels || fclose(file) != 0)
        die("cannot write %s", path);
    printf("{\"format\": \"%s\", \"width\": %u, \"height\": %u}\n", output.format, output.width, output.height);
}

int main(int count, char **arguments) {
    Context context = {.options = parse_options(count, arguments)};
    if (strcmp(context.options.scene, "spin") == 0) {
        time_frames(&context, NULL);
        return 0;
    }
    if (strcmp(context.options.scene, "probe") == 0) {
        create_context(&context);
        printf("{\"push_descriptors\": %s}\n", offers_push_descriptors(&context) ? "true" : "false");
        return 0;
    }
    const Scene *scene = find_scene(context.options.scene);
    context.options.msaa |= scene->msaa;
    create_context(&context);
    scene->prepare(&context);
    time_frames(&context, scene);
    printf("{\"device\": \"%s\", \"peak_memory\": %ld}\n", context.properties.deviceName, peak_memory());
    if (context.options.raw_path) write_output(context.options.raw_path, scene->read(&context));
    return 0;
}
