rig_lib = static_library('rig', 'chaos.c', 'frame.c', 'internet.c', 'rig.c',
  include_directories: test_include, dependencies: commit_dep, build_by_default: false)
rig_dep = declare_dependency(link_with: rig_lib, include_directories: test_include,
  dependencies: commit_dep)

network_lib = static_library('network', 'network.c', 'network_check.c',
  include_directories: test_include, dependencies: feed_dep)
network_dep = declare_dependency(link_with: network_lib, include_directories: test_include,
  dependencies: feed_dep)
