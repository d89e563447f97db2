benchmark('model', executable('bench_model', 'bench_model.c', dependencies: model_dep),
  timeout: 300)
