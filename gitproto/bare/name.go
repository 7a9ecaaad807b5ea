package bare

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"graspd/messages/nip34"
)

// folderName is the percent-encoded identifier with ".git". Capitals are encoded
// too, so that names differ on a disk that ignores case, and so is a leading dot
// or dash. One that is too long is cut, and ends in "+" and a hash, which no
// other name can.
func folderName(identifier nip34.Identifier) string {
	const suffix, mostBytes, keptBytes = ".git", 255, 128
	var name strings.Builder
	for index := 0; index < len(identifier) && name.Len() <= mostBytes; index++ {
		switch c := identifier[index]; {
		case 'a' <= c && c <= 'z', '0' <= c && c <= '9', c == '_', index > 0 && (c == '-' || c == '.' || c == '~'):
			name.WriteByte(c)
		default:
			fmt.Fprintf(&name, "%%%02X", c)
		}
	}
	if name.Len()+len(suffix) > mostBytes {
		return fmt.Sprintf("%s+%x%s", name.String()[:keptBytes], sha256.Sum256([]byte(identifier)), suffix)
	}
	return name.String() + suffix
}
