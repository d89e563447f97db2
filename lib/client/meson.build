client_lib = static_library('client', 'client.c', 'hex.c', 'protocol.c', dependencies: json_dep)
client_dep = declare_dependency(link_with: client_lib, dependencies: json_dep)
