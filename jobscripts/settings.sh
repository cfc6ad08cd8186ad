# shellcheck shell=bash
# Reads site.sh and loads its modules, for submit and for the jobs alike.

refuse() {
    echo "kimsim: $1" >&2
    exit 2
}

jobscripts=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
site=${KIMSIM_SITE:-$jobscripts/site.sh}
[[ -f $site && -r $site ]] || refuse "cannot read $site; correct or unset KIMSIM_SITE"
# Bash would report these as syntax errors, or keep them in the values.
if LC_ALL=C grep -qaE $'\r|^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)' "$site"; then
    refuse "$site has Windows line endings or a byte-order mark; convert it with dos2unix"
fi
# shellcheck source=jobscripts/site.sh
source "$site" || refuse "$site ends with an error"
for setting in python launcher margin; do
    [[ -n ${!setting} ]] || refuse "$setting is empty; set it in $site"
done
load_modules || refuse "load_modules failed; correct it in $site"
command -v "$python" >/dev/null ||
    refuse "there is no $python; run tools/quickstart, or set python in $site"
