foreach name : ['fib', 'ports', 'rendezvous']
  test('tables_' + name, executable('test_' + name, 'test_' + name + '.c',
    include_directories: test_include, dependencies: [snapshot_dep, libm, cmocka]),
    suite: 'unit', timeout: 300)
endforeach
