#!/bin/sh
# Makes a Debian package of what `make install DESTDIR=STAGE/debian/tap485` has left.
#
#     deb.sh STAGE VERSION OUTPUT-FOLDER
set -eu
umask 022

version=$2
output=$(realpath "$3")
cd "$1"
root=debian/tap485
maintainer="${DEBFULLNAME:-tap485 maintainers} <${DEBEMAIL:-maintainers@tap485.invalid}>"

strip --remove-section=.comment --remove-section=.note $root/usr/bin/tap485
find $root/usr/share/man -type f -exec gzip -9n {} +

size=$(du -sk $root | cut -f1)
mkdir $root/DEBIAN

# dpkg-shlibdeps wants to be in a source package.
printf 'Source: tap485\n\nPackage: tap485\nArchitecture: any\n' >debian/control
depends=$(dpkg-shlibdeps -O $root/usr/bin/tap485)

(cd $root && find usr -type f -exec md5sum {} + | sort -k2 >DEBIAN/md5sums)
cat >$root/DEBIAN/control <<END
Package: tap485
Version: $version
Architecture: $(dpkg --print-architecture)
Maintainer: $maintainer
Installed-Size: $size
Depends: ${depends#shlibs:Depends=}
Suggests: wireshark | tshark
Section: electronics
Priority: optional
Description: terminal monitor and sniffer for RS-485 buses
 tap485 finds the line settings of a bus, decodes Modbus RTU and ASCII into
 engineering units, names wiring and timing faults, and records captures that
 Wireshark opens. It also reads other tools' captures and logs, and can read
 and write registers.
END
chmod -R u=rwX,go=rX $root
dpkg-deb --root-owner-group --build $root "$output"
