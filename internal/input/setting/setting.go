// Package setting has the words by which remedies name the settings of input.
// The commands find them in a message and add their flags, in output/advice.
package setting

// The settings.
const (
	RegistryURL         = "the registry's URL"
	RegistryUser        = "the registry's user"
	RegistryAuthority   = "the registry's authority"
	RegistryCertificate = "the client's certificate and key for the registry"
	Sheet               = "the sheet to read"
)
