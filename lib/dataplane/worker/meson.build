worker_uses = [datapath_dep, shaper_dep, device_dep]
worker_lib = static_library('worker',
  'handoff.c',
  'queues.c',
  'transmit.c',
  'urgent.c',
  'worker.c',
  'workers.c',
  c_args: cc.get_supported_arguments('-mprfchw'),
  dependencies: worker_uses)
worker_dep = declare_dependency(link_with: worker_lib, dependencies: worker_uses)
