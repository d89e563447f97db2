capture_lib = static_library('capture', 'capture.c', 'link.c', 'pcapng.c',
  dependencies: [base_dep, libpcap])
capture_dep = declare_dependency(link_with: capture_lib, dependencies: [base_dep, libpcap])
