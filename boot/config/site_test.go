package config

import (
	"strings"
	"testing"
)

func TestDomainBasePathAndTLSMakeOneSite(t *testing.T) {
	const tls = " --tls-cert=c --tls-key=k"
	for line, want := range map[string]string{
		"--domain=a.org --base-path=/":               "https://a.org",
		"--domain=a.org --base-path=/services/git":   "https://a.org/services/git",
		"--domain=a.org --base-path=grasp/":          "https://a.org/grasp",
		"--domain=a.org/grasp/ --base-path=/grasp":   "https://a.org/grasp",
		"--domain=a.org/grasp --base-path=":          "https://a.org/grasp",
		"--domain=localhost:8443":                    "http://localhost:8443",
		"--domain=localhost:8443" + tls:              "https://localhost:8443",
		"--domain=http://a.org --base-path=/x" + tls: "http://a.org/x",
	} {
		if got := (sources{flags: strings.Fields(line)}).mustLoad(t).Node.Site.URL(); got != want {
			t.Errorf("%s gave %s, want %s", line, got, want)
		}
	}
	for line, want := range map[string]string{
		"--domain=a.org/x --base-path=/y": `base-path is "/y" (from --base-path), but domain has the path "/x" (from --domain)`,
		"--domain=a.org/x --base-path=/":  `base-path is "/"`,
		"--tls-cert=c":                    "so tls-key must be too",
		"--tls-key=k":                     "so tls-cert must be too",
	} {
		if _, _, err := (sources{flags: strings.Fields(line)}).load(t); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want …%s…", line, err, want)
		}
	}
}
