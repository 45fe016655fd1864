_shardcat_streams() {
  local -a names expl
  names=(${(f)"$(shardcat completion streams $connection </dev/null 2>/dev/null)"})
  _wanted streams expl stream compadd -a names
}

_shardcat() {
  local -a children specs connection kept
  local command='' word
  local -i index operands=0 result=1 dashes=${words[(i)--]}

  if (( dashes < CURRENT )); then
    shift $dashes words
    (( CURRENT -= dashes ))
    _normal
    return
  fi

  # Takes the command's own words out of the line, and collects the flags that say where the streams are.
  _shardcat_describe ''
  for (( index = 2; index < CURRENT; index++ )); do
    word=$words[index]
    if (( ! operands && $children[(I)${(b)word}:*] )); then
      command=${command:+$command }$word
      _shardcat_describe "$command"
      continue
    fi
    kept+=($word)
    if (( $_shardcat_values[(Ie)$word] && index + 1 < CURRENT )); then
      (( index++ ))
      kept+=($words[index])
      connection+=($word "${(Q)words[index]/#\~\//$HOME/}")
    elif (( $_shardcat_values[(Ie)$word] )); then
      operands=1
    elif (( $_shardcat_switches[(Ie)$word] || $_shardcat_values[(Ie)${word%%=*}] )); then
      connection+=("${(Q)word}")
    elif [[ $word != -* ]]; then
      operands=1
    fi
  done
  words=($words[1] $kept "${(@)words[CURRENT,-1]}")
  CURRENT=$(( $#kept + 2 ))

  if (( ! operands && $#children )) && [[ $PREFIX != -* ]]; then
    _describe -t commands command children && result=0
    # With no operand to offer, _arguments would bury the commands under the flags.
    (( $specs[(I)(:|\*:)*] )) || return result
  fi
  _arguments -s : $specs && result=0
  return result
}

if [[ $funcstack[1] == _shardcat ]]; then
  _shardcat "$@"
else
  compdef _shardcat shardcat
fi
