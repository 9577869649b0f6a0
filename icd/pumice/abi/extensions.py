"""The extensions that Pumice offers. The generator binds these, and the driver lists them; rebuild after a change."""


def _names(text: str) -> tuple[str, ...]:
    return tuple("VK_" + name for name in text.split())


INSTANCE = _names("""
    KHR_device_group_creation KHR_external_fence_capabilities KHR_external_memory_capabilities
    KHR_external_semaphore_capabilities KHR_get_physical_device_properties2 EXT_debug_utils

    KHR_surface KHR_get_surface_capabilities2 EXT_headless_surface KHR_xcb_surface KHR_xlib_surface
    KHR_display KHR_get_display_properties2 EXT_direct_mode_display
    KHR_surface_maintenance1 EXT_surface_maintenance1 EXT_swapchain_colorspace
""")

# A Linux loader cannot route Android surfaces, and supplies debug reports itself.
DIRECT_MODE_INSTANCE = _names("KHR_android_surface EXT_debug_report")

# Grouped by the version that each was promoted to, then the rest, then the window system's.
DEVICE = _names("""
    KHR_16bit_storage KHR_bind_memory2 KHR_dedicated_allocation KHR_descriptor_update_template KHR_device_group
    KHR_external_fence KHR_external_memory KHR_external_semaphore KHR_get_memory_requirements2 KHR_maintenance1
    KHR_maintenance2 KHR_maintenance3 KHR_multiview KHR_relaxed_block_layout KHR_shader_draw_parameters
    KHR_sampler_ycbcr_conversion KHR_storage_buffer_storage_class KHR_variable_pointers

    KHR_8bit_storage KHR_buffer_device_address KHR_create_renderpass2 KHR_depth_stencil_resolve
    KHR_draw_indirect_count KHR_driver_properties KHR_image_format_list KHR_imageless_framebuffer
    KHR_sampler_mirror_clamp_to_edge KHR_separate_depth_stencil_layouts KHR_shader_atomic_int64
    KHR_shader_float16_int8 KHR_shader_float_controls KHR_shader_subgroup_extended_types KHR_spirv_1_4
    KHR_timeline_semaphore KHR_uniform_buffer_standard_layout KHR_vulkan_memory_model EXT_descriptor_indexing
    EXT_host_query_reset EXT_sampler_filter_minmax EXT_scalar_block_layout EXT_separate_stencil_usage
    EXT_shader_viewport_index_layer

    KHR_copy_commands2 KHR_dynamic_rendering KHR_format_feature_flags2 KHR_maintenance4
    KHR_shader_integer_dot_product KHR_shader_non_semantic_info KHR_shader_terminate_invocation KHR_synchronization2
    KHR_zero_initialize_workgroup_memory EXT_4444_formats EXT_extended_dynamic_state EXT_extended_dynamic_state2
    EXT_image_robustness EXT_inline_uniform_block EXT_pipeline_creation_cache_control EXT_pipeline_creation_feedback
    EXT_private_data EXT_shader_demote_to_helper_invocation EXT_subgroup_size_control EXT_texel_buffer_alignment
    EXT_tooling_info EXT_ycbcr_2plane_444_formats

    KHR_shader_expect_assume KHR_shader_float_controls2 KHR_shader_subgroup_rotate
    KHR_global_priority KHR_load_store_op_none KHR_maintenance5 KHR_maintenance6 KHR_map_memory2 EXT_global_priority
    EXT_global_priority_query EXT_host_image_copy EXT_load_store_op_none EXT_pipeline_protected_access

    KHR_shader_maximal_reconvergence KHR_shader_quad_control KHR_shader_relaxed_extended_instruction
    KHR_shader_subgroup_uniform_control_flow KHR_workgroup_memory_explicit_layout EXT_shader_atomic_float
    EXT_shader_atomic_float2 EXT_shader_image_atomic_int64 EXT_shader_subgroup_ballot EXT_shader_subgroup_vote
    EXT_border_color_swizzle EXT_custom_border_color EXT_image_2d_view_of_3d EXT_non_seamless_cube_map
    EXT_ycbcr_image_arrays

    KHR_dynamic_rendering_local_read KHR_index_type_uint8 KHR_line_rasterization KHR_vertex_attribute_divisor
    EXT_index_type_uint8 EXT_line_rasterization EXT_pipeline_robustness EXT_vertex_attribute_divisor
    EXT_attachment_feedback_loop_dynamic_state EXT_attachment_feedback_loop_layout EXT_color_write_enable
    EXT_depth_clip_control EXT_depth_clip_enable EXT_dynamic_rendering_unused_attachments
    EXT_primitive_topology_list_restart EXT_provoking_vertex EXT_shader_stencil_export
    EXT_extended_dynamic_state3 EXT_vertex_input_dynamic_state KHR_pipeline_library EXT_graphics_pipeline_library
    EXT_shader_object EXT_depth_clamp_zero_one EXT_depth_range_unrestricted EXT_legacy_vertex_attributes
    EXT_post_depth_coverage EXT_rasterization_order_attachment_access ARM_rasterization_order_attachment_access

    KHR_push_descriptor EXT_robustness2

    EXT_transform_feedback EXT_primitives_generated_query

    EXT_conditional_rendering EXT_multi_draw EXT_mutable_descriptor_type VALVE_mutable_descriptor_type
    EXT_nested_command_buffer KHR_maintenance7 KHR_calibrated_timestamps EXT_calibrated_timestamps
    EXT_memory_budget EXT_memory_priority EXT_pageable_device_local_memory EXT_image_sliced_view_of_3d

    KHR_external_fence_fd KHR_external_memory_fd KHR_external_semaphore_fd EXT_external_memory_host
    EXT_queue_family_foreign GOOGLE_decorate_string GOOGLE_hlsl_functionality1 GOOGLE_user_type

    KHR_incremental_present
    KHR_swapchain KHR_swapchain_mutable_format KHR_display_swapchain KHR_present_id KHR_present_wait
    KHR_swapchain_maintenance1 EXT_swapchain_maintenance1 EXT_hdr_metadata
    EXT_full_screen_exclusive NV_acquire_winrt_display
""")

# Never offered. The Khronos loader exports their commands, so programs that link them must still load in direct mode.
LINK_ONLY = _names("KHR_wayland_surface")
