control_lib = static_library('control',
  'adjacent.c', 'bindings.c', 'capture.c', 'changes.c', 'connection.c', 'control.c', 'events.c',
  'exposition.c', 'flows.c', 'forwarding.c', 'listener.c', 'methods.c', 'metrics.c', 'page.c',
  'path_metrics.c', 'paths.c', 'recording.c', 'rpc.c', 'slices.c', 'stats.c', 'stream.c',
  'telemetry.c', 'trace.c', 'watchdog.c',
  dependencies: [client_dep, router_dep, threads])
control_dep = declare_dependency(link_with: control_lib,
  dependencies: [client_dep, router_dep, threads])
