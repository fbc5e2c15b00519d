package region

// ParseArgument is Parse for the command line and the configuration, where @path names a file.
func ParseArgument(text string) (Region, error) { return Parse(text) }
