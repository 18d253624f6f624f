# What the scripts here share. For bash.

step() {
  printf '\n== %s (at %d s)\n' "$*" "$SECONDS"
  "$@"
}

# How to run a command as root, if there is a way that asks for no password.
if [[ $(id -u) == 0 ]]; then
  as_root=env
elif sudo -n true 2>/dev/null; then
  as_root='sudo -n env'
else
  as_root=
fi

# For each PROGRAM:PACKAGE or PATH:PACKAGE, installs the Debian package if the first is missing.
install() {
  local pair missing=()
  for pair; do
    command -v "${pair%%:*}" >/dev/null || [[ $pair == /* && -e ${pair%%:*} ]] || missing+=("${pair##*:}")
  done
  if ((${#missing[@]} == 0)); then
    return
  elif [[ $as_root ]] && command -v apt-get >/dev/null; then
    step $as_root apt-get update -qq
    step $as_root DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}"
  else
    echo "Cannot install these Debian packages, which later steps need: ${missing[*]}" >&2
  fi
}
