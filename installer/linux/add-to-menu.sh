#!/bin/sh
# Adds this folder's Recurra to your application menu. Run it again if you move the folder.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
share=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$share/applications" "$share/mime/packages"
# A desktop entry escapes twice: once for the quoted argument, once for the string.
program=$(printf '%s' "$here/recurra-window" | sed -e 's/[\\"`$]/\\&/g' -e 's/\\/\\\\/g' -e 's/%/%%/g')
{
  grep -v -e '^Exec=' -e '^Icon=' "$here/recurra.desktop"
  printf 'Exec="%s" %%f\nIcon=%s\n' "$program" "$here/recurra.png"
} >"$share/applications/recurra.desktop"
cat "$here/recurra-mime.xml" >"$share/mime/packages/recurra.xml"
if command -v update-mime-database >/dev/null; then update-mime-database "$share/mime"; fi
if command -v update-desktop-database >/dev/null; then update-desktop-database "$share/applications"; fi
echo "Recurra is in your application menu."
