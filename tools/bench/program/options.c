#include "options.h"

#include <stdlib.h>
#include <string.h>

static const char usage[] =
    "usage: bench SCENE --shaders DIR [--frames N] [--width N] [--height N] [--scale N] [--msaa]\n"
    "             [--format NAME] [--depth-format NAME] [--texture-format NAME] [--push-descriptors] [--raw FILE]\n"
    "       bench spin [--frames N] [--scale THREADS]\n"
    "       bench probe";

/* The first of each table is its default. Textures may use the first TEXTURE_FORMATS colour formats. */
enum { TEXTURE_FORMATS = 3 };
static const Format color_formats[] = {
    {"rgba8", VK_FORMAT_R8G8B8A8_UNORM, 4},         {"bgra8", VK_FORMAT_B8G8R8A8_UNORM, 4},
    {"srgb", VK_FORMAT_R8G8B8A8_SRGB, 4},           {"rgb10a2", VK_FORMAT_A2B10G10R10_UNORM_PACK32, 4},
    {"rgba16f", VK_FORMAT_R16G16B16A16_SFLOAT, 8},
};
static const Format depth_formats[] = {
    {"d32", VK_FORMAT_D32_SFLOAT, 4},
    {"d16", VK_FORMAT_D16_UNORM, 2},
    {"d24s8", VK_FORMAT_D24_UNORM_S8_UINT, 4},
    {"d32s8", VK_FORMAT_D32_SFLOAT_S8_UINT, 8},
};

static const Format *parse_format(const char *flag, const char *name, const Format *table, uint32_t count) {
    for (uint32_t i = 0; i < count; i++)
        if (strcmp(table[i].name, name) == 0) return &table[i];
    die("%s: unknown format %s", flag, name);
}

static uint32_t parse_count(const char *flag, const char *text) {
    char *end;
    unsigned long value = strtoul(text, &end, 10);
    if (*end || value < 1 || value > 100000) die("%s needs a number from 1 to 100000, not %s", flag, text);
    return (uint32_t)value;
}

static void set_option(Options *options, const char *flag, const char *value) {
    if (strcmp(flag, "--shaders") == 0) options->shader_folder = value;
    else if (strcmp(flag, "--raw") == 0) options->raw_path = value;
    else if (strcmp(flag, "--frames") == 0) options->frames = parse_count(flag, value);
    else if (strcmp(flag, "--width") == 0) options->width = parse_count(flag, value);
    else if (strcmp(flag, "--height") == 0) options->height = parse_count(flag, value);
    else if (strcmp(flag, "--scale") == 0) options->scale = parse_count(flag, value);
    else if (strcmp(flag, "--format") == 0)
        options->color_format = parse_format(flag, value, color_formats, COUNT(color_formats));
    else if (strcmp(flag, "--depth-format") == 0)
        options->depth_format = parse_format(flag, value, depth_formats, COUNT(depth_formats));
    else if (strcmp(flag, "--texture-format") == 0)
        options->texture_format = parse_format(flag, value, color_formats, TEXTURE_FORMATS);
    else die("unknown option %s\n%s", flag, usage);
}

Options parse_options(int count, char **arguments) {
    if (count < 2) die("no scene given\n%s", usage);
    Options options = {
        .scene = arguments[1],
        .shader_folder = ".",
        .width = 1280,
        .height = 720,
        .frames = 10,
        .scale = 1,
        .color_format = color_formats,
        .depth_format = depth_formats,
        .texture_format = color_formats,
    };
    for (int i = 2; i < count; i++) {
        const char *flag = arguments[i];
        if (strcmp(flag, "--msaa") == 0) options.msaa = true;
        else if (strcmp(flag, "--push-descriptors") == 0) options.push_descriptors = true;
        else if (++i < count) set_option(&options, flag, arguments[i]);
        else die("%s needs a value\n%s", flag, usage);
    }
    return options;
}
