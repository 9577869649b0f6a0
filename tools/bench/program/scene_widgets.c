/* A user interface: 5,000 small quads, each drawn after binding its pipeline, scissor, vertex and index buffers. */
#include <string.h>

#include "meshes.h"
#include "pipelines.h"
#include "target.h"

enum { WIDGETS = 5000, BUFFER_PAIRS = 4, CORNERS = 4 };

static const uint16_t quad[] = {0, 2, 1, 1, 2, 3};

typedef struct {
    uint32_t style, pair;
    VkDeviceSize vertex_offset, index_offset;
    VkRect2D clip;
} Widget;

static const struct {
    const char *fragment;
    bool blend;
} styles[] = {{"color.frag", false}, {"glyph.frag", true}, {"rounded.frag", true}, {"color.frag", true}};

static Pipeline pipelines[COUNT(styles)];
static Buffer vertices[BUFFER_PAIRS], indices[BUFFER_PAIRS];
static Widget *widgets;
static uint32_t widget_count;

static uint32_t glyphs(uint32_t x, uint32_t y) {
    float ink = noise(x / 3, y / 3) < 0.55f;
    return pack_color(ink, ink, ink);
}

/* Widgets lie on whole pixels, and each one's clip cuts a little off it. */
static Widget create_widget(Context *context, uint32_t i) {
    uint32_t width = 8 + (uint32_t)(10 * noise(i, 1)), height = 6 + (uint32_t)(6 * noise(i, 2));
    int32_t x = (int32_t)(noise(i, 3) * (float)context->options.width);
    int32_t y = (int32_t)(noise(i, 4) * (float)context->options.height);
    Widget widget = {
        .style = (i + i / 7) % COUNT(styles),
        .pair = i % BUFFER_PAIRS,
        .vertex_offset = i / BUFFER_PAIRS * CORNERS * sizeof(Vertex),
        .index_offset = i / BUFFER_PAIRS * sizeof quad,
        .clip = {{x + (int32_t)(i % 3), y}, {width, height - i % 2}},
    };
    Vec4 color = random_color(i);
    Vertex *corners = (Vertex *)((char *)vertices[widget.pair].mapped + widget.vertex_offset);
    for (uint32_t corner = 0; corner < CORNERS; corner++) {
        uint32_t u = corner & 1, v = corner >> 1;
        Vec3 position = {(float)(x + u * width), (float)(y + v * height), 0};
        corners[corner] = (Vertex){position, {color.x, color.y, color.z}, {(float)u, (float)v}};
    }
    memcpy((char *)indices[widget.pair].mapped + widget.index_offset, quad, sizeof quad);
    return widget;
}

static void prepare(Context *context) {
    widget_count = WIDGETS * context->options.scale;
    create_target(context, false);
    size_t share = widget_count / BUFFER_PAIRS + 1;
    for (uint32_t i = 0; i < BUFFER_PAIRS; i++) {
        vertices[i] = create_buffer(context, share * CORNERS * sizeof(Vertex), VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
        indices[i] = create_buffer(context, share * sizeof quad, VK_BUFFER_USAGE_INDEX_BUFFER_BIT);
    }
    widgets = allocate_array(widget_count, sizeof *widgets);
    for (uint32_t i = 0; i < widget_count; i++) widgets[i] = create_widget(context, i);

    Binding font = {VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, .image = create_texture(context, 64, glyphs)};
    for (uint32_t i = 0; i < COUNT(styles); i++)
        pipelines[i] = create_pipeline(context, (PipelineSpec){
            .vertex = "widgets.vert",
            .fragment = styles[i].fragment,
            .bindings = &font,
            .binding_count = 1,
            .push_size = 2 * sizeof(float),
            .meshes = true,
            .blend = styles[i].blend,
        });
}

static void record(Context *context, uint32_t frame) {
    (void)frame;
    VkCommandBuffer commands = context->commands;
    float scale[] = {2 / (float)context->options.width, 2 / (float)context->options.height};
    begin_pass(context);
    /* The layouts are alike, so the font and the scale outlast every change of pipeline. */
    bind_pipeline(context, pipelines);
    push_constants(context, pipelines, scale);
    for (const Widget *widget = widgets; widget < widgets + widget_count; widget++) {
        vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipelines[widget->style].handle);
        vkCmdSetScissor(commands, 0, 1, &widget->clip);
        vkCmdBindVertexBuffers(commands, 0, 1, &vertices[widget->pair].handle, &widget->vertex_offset);
        vkCmdBindIndexBuffer(commands, indices[widget->pair].handle, widget->index_offset, VK_INDEX_TYPE_UINT16);
        vkCmdDrawIndexed(commands, COUNT(quad), 1, 0, 0, 0);
    }
    vkCmdEndRenderPass(commands);
}

const Scene widgets_scene = {.name = "widgets", .prepare = prepare, .record = record, .read = read_target};
