test('worker_queues', executable('test_worker_queues', 'test_queues.c',
  include_directories: test_include, dependencies: [worker_dep, cmocka]), suite: 'unit')
