test('memif_server', executable('test_server', 'test_server.c', dependencies: [rig_dep, cmocka]),
  suite: 'unit', timeout: 300)
