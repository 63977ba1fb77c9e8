# The Debian package. build/dist.mk sets the variables.
name: ivs
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: comm
priority: optional
maintainer: The ecall project <ecall@example.invalid>
homepage: https://github.com/ecall/ecall
description: |
  eCall in-vehicle system
  Calls the emergency centre after a crash or a press of SOS and delivers the
  minimum set of data, over IMS or by the in-band modem.
  Installing it neither enables nor starts the service.
depends: [passwd]
recommends: [alsa-utils]

contents:
  - {src: "${BINARY}", dst: /usr/bin/ivs, expand: true, file_info: {mode: 0755}}
  - {src: build/package/ivs.toml, dst: /etc/ivs/ivs.toml, type: config|noreplace, file_info: {mode: 0640}}
  - {src: build/package/ivs.toml, dst: /usr/share/doc/ivs/examples/ivs.toml, file_info: {mode: 0644}}
  - {src: build/package/ivs.service, dst: /lib/systemd/system/ivs.service, file_info: {mode: 0644}}
  - {src: build/package/78-ivs.rules, dst: /lib/udev/rules.d/78-ivs.rules, file_info: {mode: 0644}}
  - {src: build/package/tmpfiles.conf, dst: /usr/lib/tmpfiles.d/ivs.conf, file_info: {mode: 0644}}
  - {src: "${STAGE}/NOTICES", dst: /usr/share/doc/ivs/copyright, expand: true, file_info: {mode: 0644}}
  - {src: "${STAGE}/ivs.1.gz", dst: /usr/share/man/man1/ivs.1.gz, expand: true, file_info: {mode: 0644}}
  - {src: "${STAGE}/ivs.bash", dst: /usr/share/bash-completion/completions/ivs, expand: true, file_info: {mode: 0644}}
  - {src: "${STAGE}/ivs.zsh", dst: /usr/share/zsh/vendor-completions/_ivs, expand: true, file_info: {mode: 0644}}

scripts:
  postinstall: build/package/postinst
  preremove: build/package/prerm
  postremove: build/package/postrm
