package forge

import "strings"

var (
	labels = []string{"bug", "feature", "question", "docs", "performance"}
	// words are escaped as JSON. A few need it, or are not ASCII, as in real text.
	words = strings.Fields(`the a of to in is it that when with after before not but and or if this on for from by
		build test branch commit merge patch review release config server client request answer error panic timeout
		cache index buffer socket thread queue parser token header version option default value field record file
		fails works returns expects crashes hangs leaks prints reads writes opens closes retries ignores breaks fixes
		slow empty missing stale wrong large second every only again still never always sometimes already instead
		reproduce upgrade backport regression workaround dependency documentation permission directory certificate
		thanks, however, here. now. too. why? main() v1.4.2 #214 --verbose src/main.c 0x7ffe 404 naïve → 👍
		so.\n\nThe done.\n- steps:\n1. \"quoted\"`)
)

// content is 0.1 to 1 KB.
func (forge *Forge) content() []byte { return forge.prose(100 + forge.random.IntN(885)) }

func (forge *Forge) prose(leastBytes int) []byte {
	text := make([]byte, 0, leastBytes+16)
	for len(text) <= leastBytes {
		text = append(append(text, words[forge.random.IntN(len(words))]...), ' ')
	}
	return text[:len(text)-1]
}
