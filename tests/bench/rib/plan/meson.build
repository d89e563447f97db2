benchmark('plan', executable('bench_plan', 'bench_plan.c', dependencies: explain_dep))
