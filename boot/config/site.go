package config

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"graspd/messages/nip34"
)

func site(field *nip34.Site) value {
	var initial string
	if field.Host != "" {
		initial = field.URL()
	}
	return value{
		placeholder: "host", initial: initial, expected: "a host name with an optional scheme, port and path, such as git.example.org",
		set: func(text string) bool {
			var err error
			if text != "" {
				*field, err = nip34.ParseSite(text)
			}
			return err == nil
		},
	}
}

// basePathPattern leaves out all that a client would escape or resolve on the way.
var basePathPattern = regexp.MustCompile(`^(/\.*[\w~@+-][\w.~@+-]*)*$`)

func basePath(field *string) value {
	return optional(value{
		placeholder: "path", initial: cmp.Or(*field, "/"), expected: "a path of plain names, such as /grasp or /services/git",
		set: func(text string) bool {
			*field = strings.TrimRight("/"+strings.TrimPrefix(text, "/"), "/")
			return basePathPattern.MatchString(*field)
		},
	})
}

// settleSite reconciles the domain with the base path and with TLS.
func settleSite(config *Config, chosen layer) error {
	if config.TLSCert != "" && config.TLSKey == "" {
		return fmt.Errorf("%s is set (from %s), so %s must be too", certSetting, chosen[certSetting].Origin, keySetting)
	}
	if config.TLSKey != "" && config.TLSCert == "" {
		return fmt.Errorf("%s is set (from %s), so %s must be too", keySetting, chosen[keySetting].Origin, certSetting)
	}
	domain := strings.TrimSpace(chosen[domainSetting].Text)
	if domain == "" {
		return nil
	}
	if config.TLSCert != "" && !strings.Contains(domain, "://") {
		domain = "https://" + domain
	}
	named, err := nip34.ParseSite(domain)
	if err != nil {
		return err
	}
	path := config.Node.Site.BasePath
	if named.BasePath != "" && named.BasePath != path {
		return fmt.Errorf("%s is %q (from %s), but %s has the path %q (from %s): make them agree, or give only one",
			basePathSetting, cmp.Or(path, "/"), chosen[basePathSetting].Origin, domainSetting, named.BasePath, chosen[domainSetting].Origin)
	}
	named.BasePath = path
	config.Node.Site = named
	return nil
}
