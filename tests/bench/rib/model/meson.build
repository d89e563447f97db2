benchmark('model', executable('bench_model', 'bench_model.c', dependencies: model_dep,
  include_directories: test_include), timeout: 300)
