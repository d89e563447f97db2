test('datapath_frames', executable('test_frames', 'test_frames.c', dependencies: [rig_dep, cmocka]),
  suite: 'unit', timeout: 600)
