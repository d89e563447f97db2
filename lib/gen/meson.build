gen_uses = [capfile_dep, device_dep, json_dep, libm, threads]
gen_lib = static_library('gen',
  'destinations.c',
  'ethdev.c',
  'gen.c',
  'histogram.c',
  'known_layouts.c',
  'memif.c',
  'memif_socket.c',
  'options.c',
  'profile.c',
  'replay.c',
  'results.c',
  'round_trip.c',
  'search.c',
  'sink.c',
  'traffic.c',
  'trial.c',
  'values.c',
  # PREFETCHW, which x86-64 CPUs that lack it treat as a no-op.
  c_args: cc.get_supported_arguments('-mprfchw'),
  dependencies: gen_uses)
gen_dep = declare_dependency(link_with: gen_lib, dependencies: gen_uses)
