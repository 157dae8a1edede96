# go_tool PACKAGE VERSION prints the path of a Go program, which it installs in the user's cache if need be.
go_tool() {
  local folder=${XDG_CACHE_HOME:-$HOME/.cache}/rknn-gpu-ci/$2
  [[ -x $folder/${1##*/} ]] || CGO_ENABLED=0 GOBIN=$folder go install "$1@$2" >&2 || return
  echo "$folder/${1##*/}"
}
