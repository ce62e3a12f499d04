package input

var propertyNames = []string{"none", "esp_charges"}

func setProperties(b *builder, v value) error {
	names, err := v.list()
	for _, name := range names {
		index, err := v.with(name).choice(propertyNames)
		if err != nil {
			return err
		}
		b.ESPCharges = b.ESPCharges || index == 1
	}
	return err
}
