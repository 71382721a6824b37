package express

type code struct{}

type storage struct{}

func (c *compiler) checkBodies() {}
