# The paper's corpus: a 626 MB archive, downloaded once.
defaults: [sample, _self_]
source: multidomain
url: https://drive.usercontent.google.com/download?id=1yvB-pvlojtT2UpOX1JvwtD6rw9joQ49A&export=download&confirm=t
