package node_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"testing/fstest"

	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/sdai"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

const bolt = `ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));ENDSEC;
DATA;#1=PRODUCT('M8-40','Bolt','',());ENDSEC;END-ISO-10303-21;`

// exampleNode returns the client of a new node that holds the model "bolt". A real program names its node's directory.
func exampleNode() (client *node.Client, remove func()) {
	dir, err := os.MkdirTemp("", "stepmesh-example-")
	if err != nil {
		log.Fatal(err)
	}
	client = node.NewClient(dir)
	files := fstest.MapFS{"bolt.stp": {Data: []byte(bolt)}}
	if _, err := node.Import.Call(context.Background(), client, node.ImportRequest{StepFile: node.StepFile{File: "bolt.stp"}}, node.WithFiles(files)); err != nil {
		log.Fatal(err)
	}
	return client, func() { _, _ = client.Close(), os.RemoveAll(dir) }
}

func ExampleInstances() {
	client, remove := exampleNode()
	defer remove()

	request := node.QueryRequest{Target: node.Target{Ref: "bolt"}, Type: "product", Where: "id LIKE 'M8*'"}
	for instance, err := range node.Instances(context.Background(), client, request) {
		fmt.Println(instance.ID, instance.Attributes.Get("name").Text(), err)
	}
	// Output: 1 Bolt <nil>
}

func ExampleWatch() {
	client, remove := exampleNode()
	defer remove()

	// Store each event's Cursor after handling it, and pass that in place of "start" next time.
	for event, err := range node.Watch(context.Background(), client, node.EventFilter{Part: "M8-40"}, "start") {
		fmt.Println(event.Type, event.Data.Model, event.Data.Version, event.Data.Parts, err)
		break
	}
	// Output: stepmesh.version bolt 1 [M8-40] <nil>
}

func ExampleClient_Repository() {
	client, remove := exampleNode()
	defer remove()

	session := sdai.OpenSession(context.Background())
	defer session.Close()
	model, err := session.Open(client.Repository(), "bolt")
	if err == nil {
		err = session.Update("Name the finish", func() error {
			products, err := model.Query("product", "name = 'Bolt'")
			if err != nil {
				return err
			}
			return products[0].Set("description", part21.String("Zinc plated"))
		})
	}
	fmt.Println(model.Version().Number, err)
	// Output: 2 <nil>
}
