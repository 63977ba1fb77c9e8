# Completion of ivs for bash.

# Describes the command whose words are $1, or fails if there is none.
_ivs_describe() {
	case $1 in
{{- range .}}
	{{quote .Path}})
		operands='{{range .Commands}}{{.Name}} {{end}}{{range .Choices}}{{.}} {{end}}' files={{.TakesFiles}}
		flags='{{range .Flags}}{{.Name}} {{end}}--help' valued='{{range .Flags}}{{if .Value}} {{.Name}} {{end}}{{end}}'
		;;
{{- end}}
	*) return 1 ;;
	esac
}

_ivs() {
	local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
	local command='' word operands files flags valued
	_ivs_describe ''
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		_ivs_describe "$command $word" && command+=" $word"
	done

	if [[ $valued == *" $previous "* ]] || { $files && [[ $current != -* ]]; }; then
		compopt -o default 2>/dev/null
		COMPREPLY=()
	elif [[ $current == -* || -z $operands ]]; then
		mapfile -t COMPREPLY < <(compgen -W "$flags" -- "$current")
	else
		mapfile -t COMPREPLY < <(compgen -W "$operands" -- "$current")
	fi
}

complete -F _ivs ivs
