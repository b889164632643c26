# Shared by the scripts here: paths, waiting, and removing all that they make.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
here=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
meshlab=${MESHLAB_BINARY:-$here/../../bin/meshlab}
name=interop$$

if [ "$(id -u)" != 0 ]; then
    echo "This makes network namespaces, so it needs root: run \`make interop\`." >&2
    exit 3
fi
scratch=$(mktemp -d)

# await SECONDS COMMAND...: until the command succeeds.
await() {
    local deadline=$((SECONDS + $1))
    shift
    until "$@" >/dev/null 2>&1; do
        if ((SECONDS > deadline)); then
            echo "gave up waiting for: $*" >&2
            return 1
        fi
        sleep 0.1
    done
}

# add_namespace NODE: a namespace whose kernel says nothing of its own accord.
add_namespace() {
    ip netns add "$name-$1"
    ip netns exec "$name-$1" sh -c '[ ! -d /proc/sys/net/ipv6 ] || echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6'
}

# Ends this script's background jobs and deletes its namespaces.
remove_network() {
    local namespace
    # shellcheck disable=SC2046 # one word for each job
    kill $(jobs -p) 2>/dev/null || true
    wait
    for namespace in /run/netns/"$name"-*; do
        [ ! -e "$namespace" ] || ip netns del "${namespace##*/}"
    done
}

# A script that makes more than a network redefines this.
remove_rest() { :; }
trap 'remove_rest; remove_network; rm -rf "$scratch"' EXIT
trap 'exit 130' INT TERM
