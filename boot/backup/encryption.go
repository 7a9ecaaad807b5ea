package backup

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"filippo.io/age"

	"graspd/boot/textfile"
)

// Recipients are those who can read a backup. With none, it is not encrypted.
type Recipients struct {
	texts  []string
	parsed []age.Recipient
}

// ParseRecipients reads age public keys. No error repeats one, since it may be a secret given by mistake.
func ParseRecipients(texts []string) (to Recipients, err error) {
	for i, text := range texts {
		text = strings.TrimSpace(text)
		if strings.HasPrefix(strings.ToUpper(text), "AGE-SECRET-KEY-") {
			return Recipients{}, errors.New("that is a secret key; give its public one, which age-keygen -y prints")
		}
		parsed, err := age.ParseRecipients(strings.NewReader(text))
		if err != nil || len(parsed) != 1 {
			return Recipients{}, fmt.Errorf("value %d is not an age public key (age1…); age-keygen makes one", i+1)
		}
		if !slices.Contains(to.texts, text) {
			to.texts, to.parsed = append(to.texts, text), append(to.parsed, parsed[0])
		}
	}
	// Age refuses some mixtures, such as post-quantum keys with others.
	return to, to.encrypt(io.Discard, func(io.Writer) error { return nil })
}

// String is the same in whatever order they were given.
func (to Recipients) String() string {
	return strings.Join(slices.Sorted(slices.Values(to.texts)), "\n")
}

func (to Recipients) none() bool { return len(to.parsed) == 0 }

func (to Recipients) encrypt(out io.Writer, fill func(io.Writer) error) error {
	if to.none() {
		return fill(out)
	}
	content, err := age.Encrypt(out, to.parsed...)
	if err == nil {
		err = fill(content)
	}
	if err != nil {
		return err
	}
	return content.Close()
}

// ReadIdentities reads a file of age secret keys. No error quotes it.
func ReadIdentities(path string) ([]age.Identity, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	identities, err := age.ParseIdentities(strings.NewReader(text))
	if err != nil {
		return nil, fmt.Errorf("%s is not a file of age secret keys (AGE-SECRET-KEY-1…), as age-keygen writes", path)
	}
	return identities, nil
}

// protection is how the backup in a vault is stored.
type protection int

const (
	absent protection = iota
	plain
	encrypted
)

// protection takes a manifest that it cannot make out for an encrypted one, which errs towards secrecy.
func (vault *vault) protection() (protection, error) {
	manifest, _, err := vault.openPlainFile(manifestName, os.O_RDONLY)
	if errors.Is(err, fs.ErrNotExist) {
		return absent, nil
	} else if err != nil {
		return absent, err
	}
	defer manifest.Close()
	const opening = `{"key":`
	start, err := io.ReadAll(io.LimitReader(manifest, int64(len(opening))))
	if string(start) == opening {
		return plain, err
	}
	return encrypted, err
}
