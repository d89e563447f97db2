# What is installed beside the programs. docs/install.md lists it.
source_root = meson.project_source_root()
data_dir = get_option('datadir') / 'elsr'
doc_dir = get_option('datadir') / 'doc' / 'elsr'
places = {
  'bindir': get_option('prefix') / get_option('bindir'),
  'sysconfdir': get_option('prefix') / get_option('sysconfdir'),
  'datadir': get_option('prefix') / data_dir,
  'docdir': get_option('prefix') / doc_dir,
}

# The docs link to ../config, so the two folders stay side by side.
install_subdir(source_root / 'docs', install_dir: doc_dir)
install_subdir(source_root / 'config', install_dir: doc_dir)
if fs.exists(source_root / 'README.md')
  install_data(source_root / 'README.md', install_dir: doc_dir)
endif
install_data(source_root / 'config' / 'elsr.schema.json', install_dir: data_dir)
install_data(source_root / 'pcap' / 'flows.pcap', install_dir: data_dir)
install_data(source_root / 'app' / 'elsrctl' / 'elsrctl.bash', rename: 'elsrctl',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions')

# systemd looks in lib, whatever libdir is.
foreach unit : ['elsrd.service', 'elsr-feed.service', 'elsr-exporter.service']
  configure_file(input: 'systemd' / unit + '.in', output: unit, configuration: places,
    install_dir: 'lib/systemd/system')
endforeach
install_subdir('systemd/drop-ins', install_dir: data_dir)
install_data('systemd/sysusers.conf', rename: 'elsr.conf', install_dir: 'lib/sysusers.d')

# A page takes its synopsis and options from its program, which therefore has to run.
if meson.can_run_host_binaries()
  python = import('python').find_installation()
  foreach name, section : {'elsrd': '8', 'elsrctl': '1', 'elsr-feed': '8', 'elsr-gen': '1',
                           'elsr-exporter': '8'}
    prose = configure_file(input: 'man' / name + '.in', output: name + '.prose',
      configuration: places)
    custom_target(output: name + '.' + section, capture: true,
      command: [python, files('man/from_help.py'), programs[name], section, prose],
      install: true, install_dir: get_option('mandir') / 'man' + section)
  endforeach
endif
