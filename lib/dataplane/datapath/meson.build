datapath_uses = [snapshot_dep, classify_dep, marking_dep, dpdk]

# The same source, compiled once for each instruction set and once to leave a trace.
pipelines = {'scalar': [], 'traced': ['-DPIPELINE_TRACES']}
if host_machine.cpu_family() == 'x86_64'
  avx2 = ['-mavx2', '-mbmi', '-mbmi2', '-mmovbe', '-mtune=skylake']
  # gcc would rebuild vector constants inside loops, and move scalars through vector registers.
  avx2 += cc.get_supported_arguments('-mtune-ctrl=^inter_unit_moves_to_vec', '-mno-stv')
  pipelines += {
    'avx2': avx2,
    'avx512': avx2 + ['-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl',
                      '-mprefer-vector-width=512'],
  }
endif
# The stages say where they want vectors. The ones that a compiler adds only slow them.
tuning = ['-fno-tree-vectorize']
# gcc would compute addresses in separate instructions, which the accesses themselves can do.
tuning += cc.get_supported_arguments('-fno-tree-slsr')
pipeline_libs = []
foreach name, flags : pipelines
  pipeline_libs += static_library('pipeline_' + name, 'pipeline.c',
    c_args: flags + tuning + ['-DPIPELINE=pipeline_' + name], dependencies: datapath_uses)
endforeach

datapath_lib = static_library('datapath',
  'counters.c',
  'drop.c',
  'ethernet_input_rare.c',
  'flow_id.c',
  'forwarder.c',
  'ip_flow.c',
  'ip_input_rare.c',
  'ip_tunnel.c',
  'mpls_pop_rare.c',
  'output_rare.c',
  'spread.c',
  'stack_key.c',
  'trace.c',
  'worklist.c',
  link_whole: pipeline_libs,
  dependencies: datapath_uses)
datapath_dep = declare_dependency(link_with: datapath_lib, dependencies: datapath_uses)
