package server

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"time"

	"graspd/boot/textfile"
)

// certificate is the pair that the node presents, which can change as it runs.
type certificate struct {
	certPath, keyPath string
	log               *slog.Logger
	current           atomic.Pointer[tls.Certificate]
}

// openCertificate takes even an expired pair, since a node that is up can be given a new one.
func openCertificate(certPath, keyPath string, log *slog.Logger) (*certificate, error) {
	certificate := &certificate{certPath: certPath, keyPath: keyPath, log: log}
	pair, err := certificate.read()
	if err != nil {
		return nil, err
	}
	if err := checkDates(pair); err != nil {
		log.Warn("clients will refuse the TLS certificate", "error", err)
	}
	certificate.present(pair)
	return certificate, nil
}

// reload affects only new connections.
func (certificate *certificate) reload() {
	pair, err := certificate.read()
	if err == nil {
		err = checkDates(pair)
	}
	if err != nil {
		certificate.log.Error("keeping the old TLS certificate", "error", err, "expires", certificate.current.Load().Leaf.NotAfter)
		return
	}
	certificate.present(pair)
}

func (certificate *certificate) present(pair *tls.Certificate) {
	certificate.current.Store(pair)
	certificate.log.Info("loaded the TLS certificate", "names", pair.Leaf.DNSNames, "expires", pair.Leaf.NotAfter)
}

func (certificate *certificate) read() (*tls.Certificate, error) {
	chain, err := readPEM("--tls-cert", certificate.certPath)
	if err != nil {
		return nil, err
	}
	key, err := readPEM("--tls-key", certificate.keyPath)
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair([]byte(chain), []byte(key))
	// crypto/tls passes over a damaged block, such as the last of a file that is still being written.
	if err == nil && strings.Count(chain, "-----BEGIN CERTIFICATE-----") != len(pair.Certificate) {
		err = errors.New("a certificate in the chain is damaged or cut short")
	}
	if err != nil {
		return nil, fmt.Errorf("--tls-cert %s with --tls-key %s: %w", certificate.certPath, certificate.keyPath, err)
	}
	return &pair, nil
}

func readPEM(flag, path string) (string, error) {
	if strings.Contains(path, "-----BEGIN") {
		return "", fmt.Errorf("%s takes the path of a file, not its contents", flag)
	}
	text, err := textfile.Read(path)
	if err != nil {
		return "", fmt.Errorf("%s must be a PEM file: %w", flag, err)
	}
	return text, nil
}

func checkDates(pair *tls.Certificate) error {
	if now, leaf := time.Now(), pair.Leaf; now.Before(leaf.NotBefore) || now.After(leaf.NotAfter) {
		return fmt.Errorf("the certificate is valid only from %s to %s", leaf.NotBefore.Format(time.RFC3339), leaf.NotAfter.Format(time.RFC3339))
	}
	return nil
}

// config offers no HTTP/2. A websocket needs a connection to itself, and the
// limits on git's requests are deadlines on theirs.
func (certificate *certificate) config() *tls.Config {
	return &tls.Config{
		MinVersion:     tls.VersionTLS12,
		NextProtos:     []string{"http/1.1"},
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return certificate.current.Load(), nil },
	}
}
