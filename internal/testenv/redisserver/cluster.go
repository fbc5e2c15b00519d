package redisserver

import (
	"context"
	"fmt"
	"net"
	"os"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

const masters, slots = 3, 16384

// Cluster is three masters without replicas.
type Cluster []*Server

// StartCluster starts a cluster with its files under dir. The caller must call Kill.
func StartCluster(ctx context.Context, dir string) (c Cluster, err error) {
	for range masters {
		if c, err = c.grow(ctx, dir); err != nil {
			break
		}
	}
	if err == nil {
		err = c.AwaitHealth(ctx)
	}
	if err != nil {
		c.Kill()
		return nil, err
	}
	return c, nil
}

// grow adds a node with its share of the slots. It returns the node even if that could not join.
func (c Cluster) grow(ctx context.Context, parent string) (Cluster, error) {
	dir, err := os.MkdirTemp(parent, "redis-")
	if err != nil {
		return c, err
	}
	node, err := Start(dir, "cluster-enabled yes\ncluster-port $PORT")
	if err != nil {
		return c, err
	}
	client := node.Client()
	defer client.Close()
	err = client.ClusterAddSlotsRange(ctx, len(c)*slots/masters, (len(c)+1)*slots/masters-1).Err()
	host, port, _ := net.SplitHostPort(node.Address)
	busPort := client.ConfigGet(ctx, "cluster-port").Val()["cluster-port"]
	for _, other := range c {
		if err == nil {
			client := other.Client()
			err = client.Do(ctx, "CLUSTER", "MEET", host, port, busPort).Err()
			client.Close()
		}
	}
	return append(c, node), err
}

// AwaitHealth waits until every node takes commands.
func (c Cluster) AwaitHealth(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	for _, node := range c {
		client := node.Client()
		for ctx.Err() == nil && !strings.Contains(client.ClusterInfo(ctx).Val(), "cluster_state:ok") {
			time.Sleep(20 * time.Millisecond)
		}
		client.Close()
	}
	if err := ctx.Err(); err != nil {
		return fmt.Errorf("waiting for the Redis Cluster to form: %w", err)
	}
	return nil
}

// URL returns the address of the cluster as skyquery takes it.
func (c Cluster) URL() string {
	addresses := make([]string, len(c))
	for i, node := range c {
		addresses[i] = node.Address
	}
	return "redis+cluster://" + strings.Join(addresses, ",")
}

// Kill ends every node.
func (c Cluster) Kill() {
	for _, node := range c {
		node.Kill()
	}
}

// Client returns a patient client of this one server, which the caller must close.
func (s *Server) Client() *redis.Client {
	return redis.NewClient(&redis.Options{Addr: s.Address, DialTimeout: time.Minute, ReadTimeout: time.Minute, MaxRetries: -1})
}
