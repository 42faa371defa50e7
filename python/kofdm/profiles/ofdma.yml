# Four users, each with a native frame in a band of its own.
bands:
  - [[-26, -14]]
  - [[-13, -1]]
  - [[1, 13]]
  - [[14, 26]]
pilots: {count: 2, stagger: 2}
