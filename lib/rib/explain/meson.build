explain_uses = [plan_dep]
explain_lib = static_library('explain',
  'explain.c',
  'explain_stack.c',
  'render.c',
  'usage.c',
  dependencies: explain_uses)
explain_dep = declare_dependency(link_with: explain_lib, dependencies: explain_uses)
