# shellcheck shell=bash
# Bash completion for elsrctl, which works the candidates out from its own table of commands.

_elsrctl() {
	local candidate words=()
	local -i i

	# Bash splits --option=value into three words.
	for ((i = 1; i < COMP_CWORD; i++)); do
		[[ ${COMP_WORDS[i]} == = ]] || words+=("${COMP_WORDS[i]}")
	done
	COMPREPLY=()
	while IFS= read -r candidate; do
		printf -v candidate %q "$candidate"
		COMPREPLY+=("$candidate")
	done < <("${COMP_WORDS[0]/#\~\//$HOME/}" --complete "${words[@]}" \
		"${COMP_WORDS[COMP_CWORD]#=}" 2>/dev/null)
}

complete -o default -F _elsrctl elsrctl
