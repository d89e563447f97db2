tables_lib = static_library('tables', 'cow.c', 'fib.c', 'pool.c', 'selector.c',
  dependencies: [base_dep, mpls_dep, libm])
tables_dep = declare_dependency(link_with: tables_lib, dependencies: [base_dep, mpls_dep])
