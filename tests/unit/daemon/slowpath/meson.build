foreach name : ['messages', 'queues']
  test('slowpath_' + name, executable('test_slowpath_' + name, 'test_' + name + '.c',
    include_directories: test_include, dependencies: [slowpath_dep, device_dep, cmocka]),
    suite: 'unit', timeout: 120)
endforeach
