ctl_lib = static_library('ctl',
  'arguments.c', 'capture.c', 'commands.c', 'complete.c', 'counters.c', 'ctl.c', 'diff.c',
  'document.c', 'dump.c', 'events.c', 'fields.c', 'flows.c', 'flows_join.c', 'flows_report.c',
  'grid.c', 'help.c', 'listing.c', 'offline.c', 'pcapng.c', 'probe.c', 'rates.c', 'replace.c',
  'report.c', 'slices.c', 'tables.c', 'trace.c',
  dependencies: [capture_dep, client_dep, compiler_dep])
ctl_dep = declare_dependency(link_with: ctl_lib,
  dependencies: [capture_dep, client_dep, compiler_dep])

install_data(meson.project_source_root() / 'app/elsrctl/elsrctl.bash', rename: 'elsrctl',
  install_dir: get_option('datadir') / 'bash-completion/completions')
