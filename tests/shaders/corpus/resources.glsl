// Put in front of every shader in this folder. tools/fuzz_spirv.py binds these.
#version 460
#extension GL_EXT_shader_explicit_arithmetic_types : require
#extension GL_EXT_nonuniform_qualifier : require
#extension GL_EXT_demote_to_helper_invocation : require
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require
#extension GL_KHR_shader_subgroup_shuffle : require
layout(binding = 0) buffer Data { uint count; vec3 point; uint words[]; } data;
layout(binding = 1) uniform Scene { mat4 transform; vec4 colors[4]; } scene;
layout(binding = 2) uniform sampler2D picture;
layout(binding = 3, r32ui) uniform uimage2D counters;
layout(push_constant) uniform Push { uint turns; float scale; } push;
