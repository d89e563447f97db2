foreach name : ['bgp_rib', 'igp', 'lsdb', 'document']
  test('feed_' + name, executable('test_feed_' + name, 'test_' + name + '.c',
    include_directories: test_include, dependencies: [feed_dep, cmocka]), suite: 'unit')
endforeach

foreach name : ['ospf', 'ospf_border', 'ospf_mesh', 'ospf_nssa', 'ospf_overflow', 'ospf_wire']
  test('feed_' + name, executable('test_feed_' + name, 'test_' + name + '.c', 'ospf_fixture.c',
    'ospf_areas.c', 'igp_fixture.c',
    dependencies: [network_dep, cmocka]), suite: 'unit', timeout: 300)
endforeach

foreach name : ['isis_adjacency', 'isis_flooding', 'isis_border', 'isis_mesh']
  test('feed_' + name, executable('test_feed_' + name, 'test_' + name + '.c', 'isis_fixture.c',
    'igp_fixture.c', dependencies: [network_dep, cmocka]), suite: 'unit', timeout: 300)
endforeach
