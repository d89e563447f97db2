test('datapath_frames', executable('test_frames', 'test_frames.c', dependencies: [rig_dep, cmocka]),
  suite: 'unit', timeout: 600)
test('datapath_liveness',
  executable('test_liveness', 'test_liveness.c', dependencies: [rig_dep, cmocka]), suite: 'unit')
