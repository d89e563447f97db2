plan_fixture = static_library('plan_fixture', 'fixture.c',
  include_directories: test_include, dependencies: [explain_dep, cmocka])
foreach name : ['examples', 'exposure', 'segments', 'policies', 'endpoints', 'standby', 'services', 'network', 'spans', 'explain']
  test('plan_' + name, executable('test_plan_' + name, 'test_' + name + '.c',
    include_directories: test_include, link_with: plan_fixture,
    dependencies: [explain_dep, cmocka]), suite: 'unit', timeout: 120)
endforeach
