#!/bin/sh
# An installer that nobody has read. It takes the folder to install into.
set -eu
cd "$1"
mkdir -p bin
printf '#!/bin/sh\necho tool 2.0\n' >bin/tool
chmod +x bin/tool
sed -i 's/^colour = no$/colour = yes/' etc/tool.conf
rm etc/tool.old
