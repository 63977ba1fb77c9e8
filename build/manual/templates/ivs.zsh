#compdef ivs

local command word files valued
local -a operands flags

for word in '' "${(@)words[2,CURRENT-1]}"; do
	case $command${word:+ $word} in
{{- range .}}
	{{quote .Path}})
		operands=({{range .Commands}} {{quote (printf "%s:%s" .Name .Summary)}}{{end}}{{range .Choices}} {{.}}{{end}} )
		flags=({{range .Flags}} {{quote (printf "%s:%s" .Name .Summary)}}{{end}} '--help:show the help' )
		files={{.TakesFiles}} valued='{{range .Flags}}{{if .Value}} {{.Name}} {{end}}{{end}}'
		;;
{{- end}}
	*) continue ;;
	esac
	command+=${word:+ $word}
done

if [[ $valued == *" $words[CURRENT-1] "* ]] || { $files && [[ $PREFIX != -* ]] }; then
	_files
elif [[ $PREFIX == -* || $#operands == 0 ]]; then
	_describe flag flags
else
	_describe command operands
fi
